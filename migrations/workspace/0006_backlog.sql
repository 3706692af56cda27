CREATE TABLE `backlog` (
	`id` integer PRIMARY KEY NOT NULL,
	`state` text NOT NULL,
	`priority` integer NOT NULL,
	`repository` text,
	`to_agent` text,
	`waiting` integer NOT NULL,
	`skipped` integer NOT NULL,
	`owner` text,
	`import_key` text,
	`agent_name` text,
	`claim_id` integer,
	`grace_until` integer,
	`created_at` integer NOT NULL,
	`finished_at` integer,
	`error` text,
	`paths` text NOT NULL,
	`after` text NOT NULL,
	`work` text,
	`result` text,
	`text` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `backlog_by_state` ON `backlog` (`state`,`priority`) WHERE finished_at is null;--> statement-breakpoint
CREATE INDEX `backlog_by_agent` ON `backlog` (`to_agent`) WHERE to_agent is not null;--> statement-breakpoint
CREATE INDEX `backlog_by_import` ON `backlog` (`import_key`) WHERE import_key is not null;--> statement-breakpoint
CREATE TABLE `dependencies` (
	`after` integer NOT NULL,
	`task` integer NOT NULL,
	PRIMARY KEY(`after`, `task`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `reports` (
	`id` integer PRIMARY KEY NOT NULL,
	`check` text NOT NULL,
	`status` text NOT NULL,
	`created_at` integer NOT NULL,
	`packet_id` text NOT NULL,
	`message` text NOT NULL,
	`details` text
);
--> statement-breakpoint
CREATE INDEX `reports_by_check` ON `reports` (`check`);--> statement-breakpoint
CREATE TABLE `takers` (
	`agent_id` text PRIMARY KEY NOT NULL,
	`wants_any` integer NOT NULL,
	`repository` text,
	`since` integer NOT NULL,
	`offered` integer,
	`offered_until` integer
) WITHOUT ROWID;
