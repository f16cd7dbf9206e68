-- Cases from public reports about auto-increment, with the answers of MySQL 5.7.20.
-- options --policy mysql-5.7

-- case optimize-keeps-the-counter
CREATE TABLE ticket (id INT AUTO_INCREMENT PRIMARY KEY, n INT);
INSERT INTO ticket (n) VALUES (1), (2), (3);
DELETE FROM ticket WHERE id > 1;
OPTIMIZE TABLE ticket;
#> test.ticket	optimize	note	Table does not support optimize, doing recreate + analyze instead
#> test.ticket	optimize	status	OK
INSERT INTO ticket (n) VALUES (4);
SELECT id FROM ticket WHERE n = 4;
#> 4

-- case a-start-past-the-type-gives-no-id
CREATE TABLE small (id TINYINT AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = 128;
INSERT INTO small VALUES (NULL);
#> ERROR 1467
SELECT id FROM small;
