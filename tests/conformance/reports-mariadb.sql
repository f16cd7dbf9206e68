-- Cases from public reports about auto-increment, with the answers of MariaDB 10.11.
-- options --policy mariadb

-- case a-missing-table-does-not-save-the-others
CREATE TABLE kept (id INT AUTO_INCREMENT PRIMARY KEY);
DROP TABLE missing, kept;
#> ERROR 1051
SHOW TABLES;

-- case every-child-gets-the-same-parent
CREATE TABLE invoice (id INT AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 100;
CREATE TABLE line (id INT AUTO_INCREMENT PRIMARY KEY, invoice INT);
INSERT INTO invoice VALUES (NULL);
INSERT INTO line (invoice) VALUES (LAST_INSERT_ID()), (LAST_INSERT_ID());
SELECT id, invoice FROM line ORDER BY id;
#> 1	100
#> 2	100

-- case a-generated-id-wins-over-the-argument
CREATE TABLE tag (id INT AUTO_INCREMENT PRIMARY KEY, code INT UNIQUE);
INSERT INTO tag (code) VALUES (1);
INSERT INTO tag (code) VALUES (2), (1) ON DUPLICATE KEY UPDATE id = LAST_INSERT_ID(id);
SELECT LAST_INSERT_ID();
#> 2

-- case a-name-in-another-database-is-not-ours
CREATE TABLE log (id INT AUTO_INCREMENT PRIMARY KEY);
DROP TABLE IF EXISTS archive.log;
DROP TABLE archive.log;
#> ERROR 1051
TRUNCATE archive.log;
#> ERROR 1146
INSERT INTO archive.log VALUES ();
#> ERROR 1146
CREATE TABLE archive.other (a INT);
#> ERROR 1049
USE archive;
#> ERROR 1049
SELECT COUNT(*) FROM test.log;
#> 0

-- case keys-and-the-counter-come-after-the-rows
CREATE TABLE note (id BIGINT UNSIGNED NOT NULL, n INT);
INSERT INTO note VALUES (1, 1), (2, 2);
ALTER TABLE note ADD PRIMARY KEY (id);
ALTER TABLE note MODIFY id BIGINT UNSIGNED NOT NULL AUTO_INCREMENT, AUTO_INCREMENT = 9;
INSERT INTO note (n) VALUES (3);
SELECT _rowid, n FROM note ORDER BY id;
#> 1	1
#> 2	2
#> 9	3

-- case widening-without-the-attribute-loses-the-counter
CREATE TABLE pass (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, n INT);
INSERT INTO pass (n) VALUES (1), (2), (3);
DELETE FROM pass WHERE id = 3;
ALTER TABLE pass CHANGE id id BIGINT NOT NULL;
INSERT INTO pass (n) VALUES (4);
#> ERROR 1364
ALTER TABLE pass CHANGE id id BIGINT NOT NULL AUTO_INCREMENT;
INSERT INTO pass (n) VALUES (5);
SELECT id FROM pass WHERE n = 5;
#> 3

-- case modes-by-number-and-by-set
SET sql_mode = 0;
SELECT @@sql_mode = '';
#> 1
SET sql_mode = 524288;
SELECT @@sql_mode;
#> NO_AUTO_VALUE_ON_ZERO
SET sql_mode = 'ansi';
SELECT @@sql_mode, 'a' || 'b';
#> REAL_AS_FLOAT,PIPES_AS_CONCAT,ANSI_QUOTES,IGNORE_SPACE,ANSI	ab
CREATE TABLE "quoted" ("id" INT);
SET sql_mode = 'strct';
#> ERROR 1231
SET sql_mode = DEFAULT;

-- case last-insert-id-with-an-argument
SELECT LAST_INSERT_ID(-1), LAST_INSERT_ID(2.6), LAST_INSERT_ID(NULL), LAST_INSERT_ID();
#> 18446744073709551615	3	NULL	0
CREATE TABLE seen (id INT AUTO_INCREMENT PRIMARY KEY, was INT);
INSERT INTO seen VALUES (NULL, id + 1), (7, id + 1);
SELECT id, was FROM seen ORDER BY id;
#> 1	1
#> 7	8

-- case a-global-increment-is-for-new-connections-until-a-restart
CREATE TABLE stepped (id INT AUTO_INCREMENT PRIMARY KEY);
SET GLOBAL auto_increment_increment = 10, auto_increment_offset = 5;
INSERT INTO stepped VALUES ();
CONNECTION later;
INSERT INTO stepped VALUES (), ();
RESTART;
INSERT INTO stepped VALUES ();
SELECT id FROM stepped ORDER BY id;
#> 1
#> 5
#> 15
#> 16

-- case a-database-is-dropped-with-its-counters
CREATE DATABASE shop;
USE shop;
CREATE TABLE cart (id INT AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 50;
DROP DATABASE shop;
SELECT * FROM cart;
#> ERROR 1046
USE shop;
#> ERROR 1049
CREATE DATABASE shop;
CREATE TABLE shop.cart (id INT AUTO_INCREMENT PRIMARY KEY);
RESTART;
INSERT INTO shop.cart VALUES ();
SELECT id FROM shop.cart;
#> 1
DROP DATABASE shop;
