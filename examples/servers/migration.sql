-- Copy and swap, as an online schema change does it.
CREATE TABLE orders (id INT AUTO_INCREMENT PRIMARY KEY, item VARCHAR(20));
INSERT INTO orders (item) VALUES ('nails'), ('rope'), ('tar');
DELETE FROM orders WHERE id = 3;
CREATE TABLE orders_new LIKE orders;
INSERT INTO orders_new SELECT * FROM orders;
RENAME TABLE orders TO orders_old, orders_new TO orders;
