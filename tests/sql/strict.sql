-- The policy strict, which no server has. The answers follow from docs/promises.md.
-- options --policy strict --interval 10 --flush-at-commit 0

-- case an-uncommitted-id-survives-power-loss
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
BEGIN;
INSERT INTO t VALUES (NULL);
CRASH POWER;
INSERT INTO t VALUES (NULL);
SELECT LAST_INSERT_ID();
#> 11

-- case a-jump-or-a-larger-increment-takes-a-new-lease
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
INSERT INTO t VALUES (NULL), (500);
SET auto_increment_increment = 100;
INSERT INTO t VALUES (NULL), (NULL);
SELECT MAX(id) FROM t;
#> 601
CRASH POWER;
INSERT INTO t VALUES (NULL);
SELECT LAST_INSERT_ID() > 601;
#> 1

-- case a-clean-stop-gives-the-rest-back
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
INSERT INTO t VALUES (NULL), (NULL);
DELETE FROM t;
RESTART;
INSERT INTO t VALUES (NULL);
SELECT LAST_INSERT_ID();
#> 3
