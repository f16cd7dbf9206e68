-- Cases from public reports about auto-increment, with the answers of MySQL 8.0.33.
-- options --policy mysql-8.0

-- case zero-makes-three-in-an-empty-table
CREATE TABLE emptied (id INT AUTO_INCREMENT PRIMARY KEY);
INSERT INTO emptied VALUES (NULL), (NULL);
DELETE FROM emptied;
ALTER TABLE emptied AUTO_INCREMENT = 0;
INSERT INTO emptied VALUES (NULL);
SELECT id FROM emptied;
#> 3

-- case a-start-past-the-type-outlasts-a-restart
CREATE TABLE small (id TINYINT AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 128;
RESTART;
INSERT INTO small VALUES (NULL);
#> ERROR 1467

-- case a-trailing-space-counts-unless-the-collation-pads
CREATE TABLE word (own VARCHAR(9) UNIQUE, old VARCHAR(9) COLLATE utf8mb4_general_ci UNIQUE);
INSERT INTO word (own) VALUES ('a'), ('a ');
INSERT INTO word (old) VALUES ('a'), ('a ');
#> ERROR 1062
RESTART;
SELECT COUNT(*), 'a' = 'a ' FROM word WHERE own = 'a ';
#> 1	0

-- case zero-dates-need-another-mode
CREATE TABLE diary (day DATE);
INSERT INTO diary VALUES ('0000-00-00');
#> ERROR 1292
ALTER TABLE diary ADD due DATE DEFAULT '0000-00-00';
#> ERROR 1067
SET sql_mode = '';
INSERT INTO diary VALUES ('0000-00-00'), ('2026-00-01');
SET sql_mode = DEFAULT;

-- case a-missing-table-saves-the-others
CREATE TABLE kept (id INT PRIMARY KEY, n INT);
DROP TABLE missing, kept;
#> ERROR 1051
INSERT INTO kept VALUES (1, 1), (1, 5) AS new (k, m) ON DUPLICATE KEY UPDATE n = m + kept.n;
SELECT n FROM kept;
#> 6
