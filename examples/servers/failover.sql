-- The second insert takes an id, and no row of the binary log holds it.
CREATE TABLE orders (id INT AUTO_INCREMENT PRIMARY KEY, item VARCHAR(20));
INSERT INTO orders (item) VALUES ('nails');
BEGIN;
INSERT INTO orders (item) VALUES ('rope');
ROLLBACK;
