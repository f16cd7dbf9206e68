-- What SQL does where a bulk insert takes the AUTO-INC lock.
-- options --lock-mode 1

-- case a-select-numbers-its-first-row-once
CREATE TABLE s (a INT);
INSERT INTO s VALUES (7), (8);
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, n INT);
SET @n = 0;
INSERT INTO t (n) SELECT @n := @n + 1 FROM s;
SELECT n FROM t;
#> 1
#> 2
