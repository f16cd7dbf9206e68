-- The restart bug. Rows move to a history table, and a restart gives their ids out again, so the
-- next move collides. Try `recount compare examples/restart.sql`.
-- options --policy mysql-5.7
CREATE TABLE orders (id INT AUTO_INCREMENT PRIMARY KEY, item VARCHAR(20));
CREATE TABLE history (id INT PRIMARY KEY, item VARCHAR(20));
INSERT INTO orders (item) VALUES ('nails'), ('rope'), ('tar');
INSERT INTO history SELECT * FROM orders WHERE id > 1;
DELETE FROM orders WHERE id > 1;
RESTART;
INSERT INTO orders (item) VALUES ('paint');
SELECT * FROM orders;
#> 1	nails
#> 2	paint
INSERT INTO history SELECT * FROM orders WHERE id > 1;
#> ERROR 1062
