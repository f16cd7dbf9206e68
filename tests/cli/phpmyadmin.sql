-- An export in the shape that phpMyAdmin writes: tables and rows, then keys, then counters.

SET SQL_MODE = "NO_AUTO_VALUE_ON_ZERO";
SET AUTOCOMMIT = 0;
START TRANSACTION;
SET time_zone = "+00:00";

/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!40101 SET NAMES utf8mb4 */;

CREATE DATABASE IF NOT EXISTS `library` DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci;
USE `library`;

CREATE TABLE `reader` (
  `id` int(10) UNSIGNED NOT NULL,
  `login` varchar(60) NOT NULL DEFAULT '',
  `joined` datetime NOT NULL DEFAULT '0000-00-00 00:00:00',
  `seen` timestamp NOT NULL DEFAULT current_timestamp() ON UPDATE current_timestamp()
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_520_ci;

INSERT INTO `reader` (`id`, `login`, `joined`, `seen`) VALUES
(0, 'guest', '0000-00-00 00:00:00', '2026-01-02 03:04:05'),
(4, 'o\'clock; café', '2025-12-31 23:59:59', '2026-01-02 03:04:05');

CREATE TABLE `loan` (
  `number` bigint(20) NOT NULL,
  `reader` int(10) UNSIGNED DEFAULT NULL,
  `fee` decimal(6,2) NOT NULL DEFAULT 0.00,
  `remark` longtext DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;

INSERT INTO `loan` (`number`, `reader`, `fee`, `remark`) VALUES
(17, 4, '1.50', 'two\r\nlines'),
(3, NULL, '0.00', NULL);

CREATE TABLE `shelf` (
  `id` smallint(6) NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=latin1;

ALTER TABLE `reader`
  ADD PRIMARY KEY (`id`),
  ADD UNIQUE KEY `login` (`login`) USING BTREE;

ALTER TABLE `loan`
  ADD PRIMARY KEY (`number`),
  ADD KEY `reader` (`reader`),
  ADD KEY `remark` (`remark`(191));

ALTER TABLE `shelf`
  ADD PRIMARY KEY (`id`);

ALTER TABLE `reader`
  MODIFY `id` int(10) UNSIGNED NOT NULL AUTO_INCREMENT, AUTO_INCREMENT=12;

ALTER TABLE `loan`
  MODIFY `number` bigint(20) NOT NULL AUTO_INCREMENT COMMENT 'printed on the slip', AUTO_INCREMENT=5;

ALTER TABLE `shelf`
  MODIFY `id` smallint(6) NOT NULL AUTO_INCREMENT;

ALTER TABLE `loan`
  ADD CONSTRAINT `loan_ibfk_1` FOREIGN KEY (`reader`) REFERENCES `reader` (`id`) ON DELETE SET NULL ON UPDATE CASCADE;
COMMIT;

/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
