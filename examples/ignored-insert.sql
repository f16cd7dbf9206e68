-- An id is logged before the check for duplicates. This row is never stored and the counter in
-- memory never moves, yet after a restart the next id is 101.
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, email VARCHAR(40) UNIQUE);
INSERT INTO t (email) VALUES ('a@example.com'), ('b@example.com'), ('c@example.com');
INSERT IGNORE INTO t VALUES (100, 'A@Example.com');
SELECT AUTO_INCREMENT FROM information_schema.TABLES WHERE TABLE_NAME = 't';
#> 4
RESTART;
INSERT INTO t (email) VALUES ('d@example.com');
SELECT LAST_INSERT_ID();
#> 101
