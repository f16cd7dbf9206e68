-- A mixed insert reserves a value for each of its four rows, and uses two. The other two are
-- skipped, until a restart brings them back. With --lock-mode 0 nothing is reserved.
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, c CHAR(1)) AUTO_INCREMENT = 101;
INSERT INTO t VALUES (1, 'a'), (NULL, 'b'), (5, 'c'), (NULL, 'd');
SELECT * FROM t ORDER BY c;
#> 1	a
#> 101	b
#> 5	c
#> 102	d
SELECT AUTO_INCREMENT FROM information_schema.TABLES WHERE TABLE_NAME = 't';
#> 105
RESTART;
SELECT AUTO_INCREMENT FROM information_schema.TABLES WHERE TABLE_NAME = 't';
#> 103
