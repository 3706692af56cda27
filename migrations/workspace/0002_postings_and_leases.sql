CREATE TABLE `postings` (
	`source` text NOT NULL,
	`key` text NOT NULL,
	`block` integer NOT NULL,
	`ids` text NOT NULL,
	PRIMARY KEY(`source`, `key`, `block`)
) WITHOUT ROWID;
--> statement-breakpoint
ALTER TABLE `packets` ADD `socketless` integer;