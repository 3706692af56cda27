CREATE TABLE `trees` (
	`id` text PRIMARY KEY NOT NULL,
	`repository` text NOT NULL,
	`machine` text NOT NULL,
	`owner` text,
	`folder` text NOT NULL,
	`branch` text,
	`revision` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`conflicts` text NOT NULL,
	`files` text NOT NULL
) WITHOUT ROWID;
--> statement-breakpoint
ALTER TABLE `agents` ADD `work` text;--> statement-breakpoint
ALTER TABLE `claims` ADD `scope` text;