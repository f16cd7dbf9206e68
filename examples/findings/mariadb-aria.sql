-- recount explore --target mariadb --crash power --crashes 120 --confirm THIS_FILE
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY) ENGINE = Aria;
INSERT INTO t VALUES ();
INSERT INTO t VALUES (), ();
FLUSH TABLES;
