CREATE TABLE `webhook_calls` (
	`id` text PRIMARY KEY NOT NULL,
	`webhook` text NOT NULL,
	`rule` text NOT NULL,
	`text` text NOT NULL,
	`attempts` integer NOT NULL,
	`due_at` integer NOT NULL
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `webhooks` (
	`name` text PRIMARY KEY NOT NULL,
	`url` text NOT NULL,
	`format` text NOT NULL,
	`created_at` integer NOT NULL
) WITHOUT ROWID;
--> statement-breakpoint
ALTER TABLE `agents` ADD `label` text;--> statement-breakpoint
ALTER TABLE `messages` ADD `from_person` integer;