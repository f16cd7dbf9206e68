-- recount explore --target mariadb --crash power --crashes 60 --confirm THIS_FILE
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
RESTART;
ALTER TABLE t ADD COLUMN c INT;
INSERT INTO t VALUES ();
