-- recount explore --target mariadb --crash power --crashes 600 --confirm THIS_FILE
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
INSERT INTO t VALUES ();
TRUNCATE t;
