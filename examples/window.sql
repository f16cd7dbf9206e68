-- The reuse window. The client has seen id 2, but the counter's record is still in the log buffer
-- when the crash comes. Try `recount explore examples/window.sql`.
CREATE TABLE orders (id INT AUTO_INCREMENT PRIMARY KEY, item VARCHAR(20));
INSERT INTO orders (item) VALUES ('nails');
BEGIN;
INSERT INTO orders (item) VALUES ('rope');
SELECT LAST_INSERT_ID();
#> 2
CRASH;
-- So 2 comes again. This time a barrier follows, and closes the window.
BEGIN;
INSERT INTO orders (item) VALUES ('tar');
SELECT LAST_INSERT_ID();
#> 2
ROLLBACK;
CRASH POWER;
INSERT INTO orders (item) VALUES ('paint');
SELECT LAST_INSERT_ID();
#> 3
