-- A case from a public report about auto-increment, with the answer of MySQL 5.7.20 (MyISAM).
-- options --policy myisam

-- case a-step-past-the-end-of-bigint
CREATE TABLE huge (id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY) ENGINE=MyISAM;
INSERT INTO huge VALUES (18446744073709551603);
SET auto_increment_increment = 10;
INSERT INTO huge VALUES (NULL), (NULL);
#> ERROR 1264
