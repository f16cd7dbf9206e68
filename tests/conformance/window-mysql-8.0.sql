-- The reuse window, from both sides. These answers follow from docs/promises.md; no server recorded them.
-- options --policy mysql-8.0 --lock-mode 2

-- case inside-the-window
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 4

-- case flush-closes-the-window
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
CONNECTION b;
FLUSH ENGINE LOGS;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 5

-- case checkpoint-closes-the-window
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
CHECKPOINT;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 5

-- case rollback-closes-the-window
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
ROLLBACK;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 5

-- case clean-restart-closes-the-window
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
RESTART;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 5

-- case another-commit-closes-the-window
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
CONNECTION b;
DELETE FROM t WHERE id = 1;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 2
#> 3
#> 5

-- case killed-before-flush
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
CRASH AT 'redo/flush/before';
COMMIT;
#> ERROR 2013
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 4

-- case killed-between-write-and-sync
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
CRASH AT 'redo/flush/written';
COMMIT;
#> ERROR 2013
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 4
#> 5

-- case killed-after-flush
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
BEGIN;
INSERT INTO t (a) VALUES (4);
SELECT LAST_INSERT_ID();
#> 4
CRASH AT 'redo/flush/after';
COMMIT;
#> ERROR 2013
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 4
#> 5

-- case killed-at-the-second-flush
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
CRASH AT 'redo/flush/before' HIT 2;
INSERT INTO t (a) VALUES (4);
INSERT INTO t (a) VALUES (5);
#> ERROR 2013
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 4
#> 5

-- case killed-before-dictionary-commit
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
DELETE FROM t WHERE id > 1;
CRASH AT 'checkpoint/dictionary/before';
CHECKPOINT;
#> ERROR 2013
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 4

-- case killed-after-dictionary-commit
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
DELETE FROM t WHERE id > 1;
CRASH AT 'checkpoint/dictionary/after';
CHECKPOINT;
#> ERROR 2013
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 4

-- case redo-beats-dictionary
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
CHECKPOINT;
INSERT INTO t VALUES (70, 4);
DELETE FROM t WHERE id = 70;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 71

-- case lowered-counter-stays-lowered
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
INSERT INTO t VALUES (70, 4);
DELETE FROM t WHERE id = 70;
ALTER TABLE t AUTO_INCREMENT = 20;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 3
#> 20

-- case truncate-resets
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
TRUNCATE TABLE t;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1

-- case update-is-logged
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
UPDATE t SET id = 100 WHERE id = 3;
DELETE FROM t WHERE id = 100;
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
#> 2
#> 101

-- case dropped-table-leaves-nothing
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
INSERT INTO t (a) VALUES (1), (2), (3);
DROP TABLE t;
CREATE TABLE t (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, a INT);
CRASH;
INSERT INTO t (a) VALUES (99);
SELECT id FROM t ORDER BY id;
#> 1
