-- Every kind of schema change, each with rows and a counter at stake.
-- recount explore examples/alter.sql
CREATE TABLE part (code VARCHAR(8), weight INT);
INSERT INTO part VALUES ('bolt', 3), ('nut', 1), ('rivet', NULL);

-- A new id column numbers the rows.
ALTER TABLE part ADD id SMALLINT AUTO_INCREMENT PRIMARY KEY FIRST, ADD UNIQUE (code);
INSERT INTO part (code) VALUES ('washer');
DELETE FROM part WHERE id = 4;

-- None of these gives the deleted id back.
ALTER TABLE part MODIFY id BIGINT AUTO_INCREMENT, CHANGE weight grams DECIMAL(6,1) AFTER id;
ALTER TABLE part RENAME COLUMN code TO name, ADD stock INT NOT NULL DEFAULT 0;
CREATE INDEX by_stock ON part (stock);
DROP INDEX by_stock ON part;
ALTER TABLE part DROP PRIMARY KEY, ADD KEY (id), DROP grams, ALGORITHM = COPY;
ALTER TABLE part MODIFY id TINYINT AUTO_INCREMENT, ADD PRIMARY KEY (id, name), FORCE;
OPTIMIZE TABLE part;
#> test.part	optimize	note	Table does not support optimize, doing recreate + analyze instead
#> test.part	optimize	status	OK
INSERT INTO part (name) VALUES ('pin');
SELECT LAST_INSERT_ID();
#> 5
DELETE FROM part WHERE id = 5;

-- A column that loses AUTO_INCREMENT loses its counter, and starts again above the rows.
ALTER TABLE part MODIFY id INT NOT NULL;
ALTER TABLE part MODIFY id INT NOT NULL AUTO_INCREMENT, RENAME TO item;
INSERT INTO item (name) VALUES ('clip');
SELECT LAST_INSERT_ID();
#> 4

CREATE TABLE copy (n INT AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 70 SELECT name FROM item;
CHECK TABLE item, copy;
#> test.item	check	status	OK
#> test.copy	check	status	OK
ALTER TABLE copy DROP n;
DROP DATABASE test;
