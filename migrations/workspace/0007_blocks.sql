CREATE TABLE `event_blocks` (
	`block` integer PRIMARY KEY NOT NULL,
	`events` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `receipt_blocks` (
	`id` integer PRIMARY KEY NOT NULL,
	`prefix` text NOT NULL,
	`hour` integer NOT NULL,
	`lines` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `receipt_blocks_by_prefix` ON `receipt_blocks` (`prefix`,`hour`);--> statement-breakpoint
-- The messages that are there already have rows in `events`. Later ones stand for their own; see event-log.ts.
INSERT INTO `counters` (`name`, `value`) SELECT 'message_events_through', `seq` FROM `events` ORDER BY `seq` DESC LIMIT 1;
