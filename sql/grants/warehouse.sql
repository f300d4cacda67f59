-- The warehouse and its three users, for MySQL 8 and MariaDB. Run it as an administrator,
-- after replacing each CHANGE_ME with a password and '%' with the hosts that will connect.
CREATE DATABASE IF NOT EXISTS emptyshelf CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;

-- Runs `emptyshelf migrate` at each upgrade, and nothing else. The views read with its rights.
CREATE USER emptyshelf_owner@'%' IDENTIFIED BY 'CHANGE_ME';
GRANT ALL ON emptyshelf.* TO emptyshelf_owner@'%';

-- The DAGs and the pages. It can change rows but no table.
CREATE USER emptyshelf_writer@'%' IDENTIFIED BY 'CHANGE_ME';
GRANT SELECT, INSERT, UPDATE, DELETE, CREATE TEMPORARY TABLES ON emptyshelf.* TO emptyshelf_writer@'%';

CREATE USER emptyshelf_analyst@'%' IDENTIFIED BY 'CHANGE_ME';
GRANT SELECT, SHOW VIEW ON emptyshelf.* TO emptyshelf_analyst@'%';
