-- For a real MariaDB to dump.
CREATE TABLE customers (
  id INT UNSIGNED AUTO_INCREMENT PRIMARY KEY,
  email VARCHAR(190) NOT NULL UNIQUE COMMENT 'it''s a key',
  name VARCHAR(60) CHARACTER SET latin1,
  tier ENUM('free', 'paid') NOT NULL DEFAULT 'free',
  active BOOLEAN DEFAULT TRUE,
  flags BIT(3) DEFAULT b'101',
  profile JSON,
  joined TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP
) COMMENT 'who buys';
CREATE TABLE orders (
  id BIGINT AUTO_INCREMENT PRIMARY KEY,
  customer INT UNSIGNED NOT NULL,
  total DECIMAL(10,2) NOT NULL DEFAULT 0 CHECK (total >= 0),
  weight DOUBLE,
  placed DATETIME(3),
  note TEXT,
  KEY (placed),
  FOREIGN KEY (customer) REFERENCES customers (id) ON DELETE CASCADE
) AUTO_INCREMENT = 1000;
CREATE TABLE `order lines` (
  `order` BIGINT, line SMALLINT, label BLOB, due DATE,
  PRIMARY KEY (`order`, line)
) ENGINE = MyISAM;

SET time_zone = '+00:00';
INSERT INTO customers (id, email, name, flags, profile, joined) VALUES
  (1, 'a@example.org', 'Zoë', 2, '{"a": "b\\n"}', '2026-01-02 03:04:05'), (2, 'b@example.org', NULL, 7, NULL, '2026-02-03');
INSERT INTO orders (customer, total, weight, placed, note) VALUES
  (1, 12.5, 0.25, '2026-03-04 05:06:07.089', 'two\nlines; -- a quote '' \\ and 数据 🙂'), (2, 0, NULL, NULL, ''),
  (2, 1, -1.5, NULL, NULL), (2, 2, 1, NULL, 'deleted');
DELETE FROM orders WHERE note = 'deleted';
INSERT INTO `order lines` VALUES (1000, 1, x'6100ff0d0a', '2026-05-06'), (1000, 2, NULL, NULL);
