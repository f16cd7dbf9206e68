-- What SQL does beyond the counter. The answers were worked out from MySQL's manual.

-- case strings-are-unique-without-case-accents-or-trailing-spaces
CREATE TABLE t (id INT AUTO_INCREMENT KEY, name VARCHAR(5) COLLATE utf8mb4_general_ci UNIQUE, code VARCHAR(5) COLLATE utf8mb4_bin UNIQUE);
INSERT INTO t (name, code) VALUES ('René', 'a'), (NULL, 'A'), (NULL, NULL), ('Ж', NULL);
INSERT INTO t (name) VALUES ('RENE ');
#> ERROR 1062
INSERT INTO t (name) VALUES ('ж');
#> ERROR 1062
INSERT INTO t (name) VALUES ('toolong');
#> ERROR 1406
SELECT id FROM t WHERE name LIKE 'r_n%' OR code = 'A';
#> 1
#> 2

-- case long-keys-stay-distinct
CREATE TABLE t (k VARCHAR(2000) PRIMARY KEY);
SET @a = 'xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx';
SET @a = CONCAT(@a, @a, @a, @a, @a, @a, @a, @a), @a = CONCAT(@a, @a, @a);
INSERT INTO t VALUES (CONCAT(@a, 'a')), (CONCAT(@a, 'b'));
RESTART;
SELECT COUNT(*) FROM t WHERE k LIKE '%x_';
#> 2
INSERT INTO t SELECT * FROM t LIMIT 1;
#> ERROR 1062

-- case values-are-made-to-fit-or-refused
CREATE TABLE t (i TINYINT, m MEDIUMINT UNSIGNED, d DECIMAL(5,2), f DOUBLE, day DATE, at DATETIME(3), e ENUM('on', 'off'));
INSERT INTO t VALUES ('12', 16777215, -1.005, 1.50e2, '2024-2-29', '2024-02-29T01:02:03.5', 'OFF');
SELECT * FROM t;
#> 12	16777215	-1.01	150	2024-02-29	2024-02-29 01:02:03.500	off
INSERT INTO t (i) VALUES (128);
#> ERROR 1264
INSERT INTO t (m) VALUES (-1);
#> ERROR 1264
INSERT INTO t (d) VALUES (999.995);
#> ERROR 1264
INSERT INTO t (i) VALUES ('many');
#> ERROR 1366
INSERT INTO t (day) VALUES ('2023-02-29');
#> ERROR 1292
INSERT INTO t (e) VALUES ('maybe');
#> ERROR 1265
INSERT IGNORE INTO t (i) VALUES (128);
SHOW WARNINGS;
#> Warning	1264	Out of range value for column 'i'
SELECT MAX(i), MIN(i), COUNT(d), SUM(i) FROM t;
#> 127	12	1	139

-- case missing-and-null-values
CREATE TABLE t (a INT NOT NULL, b INT NOT NULL DEFAULT 7);
INSERT INTO t (b) VALUES (1);
#> ERROR 1364
INSERT INTO t VALUES (NULL, 1);
#> ERROR 1048
INSERT INTO t VALUES (1);
#> ERROR 1136
INSERT INTO t (a, a) VALUES (1, 1);
#> ERROR 1110
INSERT INTO t SET a = 2, b = DEFAULT;
SELECT a + b, b DIV a, b / a, b % a, a IN (1, NULL), a BETWEEN 1 AND 2, NOT a IS NULL FROM t;
#> 9	3	3.5000	1	NULL	1	1
SELECT c FROM t WHERE a = 0;
#> ERROR 1054

-- case composite-keys-and-upserts
CREATE TABLE t (id BIGINT AUTO_INCREMENT, a INT, b INT, n INT DEFAULT 1, PRIMARY KEY (id), UNIQUE KEY ab (a, b));
INSERT INTO t (a, b) VALUES (1, 1), (1, 2);
INSERT INTO t (a, b, n) VALUES (1, 2, 5) ON DUPLICATE KEY UPDATE n = n + VALUES(n), id = LAST_INSERT_ID(id);
SELECT ROW_COUNT(), LAST_INSERT_ID();
#> 2	2
UPDATE t SET b = b + 1 ORDER BY b;
#> ERROR 1062
UPDATE t SET b = b + 1 ORDER BY b DESC;
SELECT id, b, n AS total FROM t ORDER BY total DESC LIMIT 1 OFFSET 0;
#> 2	3	6

-- case a-table-can-be-its-own-source
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2);
INSERT INTO t (a) SELECT a + 10 FROM t;
SELECT * FROM t WHERE id > 2;
#> 3	11
#> 4	12

-- case autocommit-savepoints-and-insert-id
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
SET autocommit = OFF, insert_id = 40;
INSERT INTO t VALUES (NULL), (NULL);
SAVEPOINT s;
INSERT INTO t VALUES (NULL);
ROLLBACK TO s;
ROLLBACK TO nowhere;
#> ERROR 1305
CONNECTION b;
SELECT id FROM t;
TRUNCATE t;
#> ERROR 1205
CONNECTION default;
SET autocommit = 1;
CRASH POWER;
INSERT INTO t VALUES (NULL);
SELECT id FROM t;
#> 40
#> 41
#> 43

-- case show
CREATE TABLE `a b` (id INT(11) NOT NULL AUTO_INCREMENT, i INT COMMENT 'it''s', PRIMARY KEY (id), UNIQUE (i)) AUTO_INCREMENT = 4;
SHOW CREATE TABLE `a b`;
#> a b	CREATE TABLE `a b` (\n  `id` int(11) NOT NULL AUTO_INCREMENT,\n  `i` int DEFAULT NULL COMMENT 'it''s',\n  PRIMARY KEY (`id`),\n  UNIQUE KEY `i` (`i`)\n) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4
SHOW TABLE STATUS LIKE 'a%';
#> a b	InnoDB	0	4	
SHOW VARIABLES LIKE 'auto_inc%';
#> auto_increment_increment	1
#> auto_increment_offset	1

-- case export-and-import-carry-the-counter-through-a-crash
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
ALTER TABLE t IMPORT TABLESPACE;
#> ERROR 1813
INSERT INTO t VALUES (3), (50);
DELETE FROM t WHERE id = 50;
FLUSH TABLES t FOR EXPORT;
INSERT INTO t VALUES (4);
#> ERROR 1099
UNLOCK TABLES;
DROP TABLE t;
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
ALTER TABLE t DISCARD TABLESPACE;
SELECT * FROM t;
#> ERROR 1814
ALTER TABLE t IMPORT TABLESPACE;
CRASH POWER;
INSERT INTO t VALUES (NULL);
SELECT * FROM t;
#> 3
#> 51

-- case load-data
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(20), price DECIMAL(6,2));
LOAD DATA INFILE 'items.csv' INTO TABLE t FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '"'
  LINES TERMINATED BY '\r\n' IGNORE 1 LINES (name, @skipped, price);
SELECT * FROM t;
#> 1	café, "noir"	1.50
#> 2	tea	NULL
LOAD DATA INFILE 'items.csv' INTO TABLE t;
#> ERROR 1261
LOAD DATA INFILE 'nowhere.csv' INTO TABLE t;
#> ERROR 29

-- case what-is-not-there-is-refused-by-name
CREATE TABLE t (a INT);
SELECT a FROM t GROUP BY a;
#> ERROR 1235
SELECT * FROM t JOIN t;
#> ERROR 1235
SELECT (SELECT 1);
#> ERROR 1235
SELECT RAND();
#> ERROR 1235
ALTER TABLE t ADD b POINT;
#> ERROR 1235
CREATE TRIGGER x;
#> ERROR 1235
SET nonsense = 1;
#> ERROR 1193

-- case a-set-that-fails-changes-nothing
SET auto_increment_increment = 5, nonsense = 1;
#> ERROR 1193
SELECT @@auto_increment_increment, @@last_insert_id;
#> 1	0

-- case a-crash-during-recovery
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
INSERT INTO t VALUES (NULL);
CRASH POWER AT 'recovery/rewrite/written';
CRASH;
CRASH POWER AT 'redo/flush/written';
INSERT INTO t VALUES (NULL);
#> ERROR 2013
SELECT * FROM t;
#> 1

-- case a-row-whose-delete-is-rolled-back-keeps-its-hidden-key
CREATE TABLE t (a INT, u INT UNIQUE);
CREATE TABLE bare (a INT);
INSERT INTO t VALUES (1, 1), (2, 2), (3, 3);
INSERT INTO bare VALUES (1), (2);
RESTART;
BEGIN;
DELETE FROM t;
DELETE FROM bare;
INSERT INTO t VALUES (9, 9);
INSERT INTO bare VALUES (9);
ROLLBACK;
REPLACE INTO t VALUES (4, 4);
INSERT INTO bare VALUES (3);
SELECT SUM(a) FROM t;
#> 10
SELECT SUM(a) FROM bare;
#> 6

-- case every-comparison-counts-trailing-spaces-alike
SELECT 'a' = 'a ', 'a' IN ('a '), 'a' BETWEEN 'a ' AND 'a ', NULLIF('a', 'a '), CASE 'a' WHEN 'a ' THEN 1 ELSE 0 END;
#> 0	0	0	a	0
SELECT 5 BETWEEN NULL AND 3, 2 BETWEEN NULL AND 3, NULL BETWEEN 1 AND 3;
#> 0	NULL	NULL

-- case a-column-with-its-table-is-no-label
CREATE TABLE t (a INT, b INT);
INSERT INTO t VALUES (1, 2), (2, 1);
SELECT a AS b FROM t ORDER BY t.b;
#> 2
#> 1

-- case bytes-are-not-text
CREATE TABLE t (a INT, b BLOB, short VARBINARY(2));
LOAD DATA INFILE 'crlf.bin' INTO TABLE t CHARACTER SET binary LINES TERMINATED BY '\r\n' (a, b);
SELECT LENGTH(b) FROM t;
#> 1
INSERT INTO t (short) VALUES ('ab  ');
#> ERROR 1406

-- case imported-rows-take-the-collation-of-their-table
CREATE TABLE t (k VARCHAR(5) COLLATE utf8mb4_bin PRIMARY KEY);
INSERT INTO t VALUES ('a'), ('A');
FLUSH TABLES t FOR EXPORT;
UNLOCK TABLES;
DROP TABLE t;
CREATE TABLE t (k VARCHAR(5) PRIMARY KEY);
ALTER TABLE t DISCARD TABLESPACE;
ALTER TABLE t IMPORT TABLESPACE;
#> ERROR 1062

-- case a-name-that-no-file-can-have-stops-only-its-export
CREATE TABLE `............................................................` (a INT);
FLUSH TABLES `............................................................` FOR EXPORT;
#> ERROR 1059
CREATE TABLE t (a INT);
