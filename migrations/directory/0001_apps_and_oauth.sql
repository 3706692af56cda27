CREATE TABLE `app_invites` (
	`hash` text PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`app` text NOT NULL,
	`created_by` text,
	`expires_at` integer NOT NULL
) WITHOUT ROWID;
--> statement-breakpoint
CREATE INDEX `app_invites_by_app` ON `app_invites` (`app`);--> statement-breakpoint
CREATE TABLE `app_users` (
	`app` text NOT NULL,
	`name` text NOT NULL,
	`id` text NOT NULL,
	`public_key` text NOT NULL,
	`kdf` text NOT NULL,
	`recovery_key` text NOT NULL,
	`created_at` integer NOT NULL,
	PRIMARY KEY(`app`, `name`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `apps` (
	`name` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`origins` text NOT NULL,
	`open` integer NOT NULL,
	`created_at` integer NOT NULL,
	`deleted_at` integer
) WITHOUT ROWID;
--> statement-breakpoint
CREATE INDEX `apps_by_workspace` ON `apps` (`workspace_id`);--> statement-breakpoint
CREATE TABLE `audiences` (
	`name` text PRIMARY KEY NOT NULL,
	`expires_at` integer NOT NULL
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `spent_challenges` (
	`expires_at` integer NOT NULL,
	`nonce` text NOT NULL,
	PRIMARY KEY(`expires_at`, `nonce`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `oauth_records` (
	`key` text PRIMARY KEY NOT NULL,
	`value` text NOT NULL,
	`metadata` text,
	`expires_at` integer
) WITHOUT ROWID;
--> statement-breakpoint
CREATE INDEX `oauth_records_by_expiry` ON `oauth_records` (`expires_at`);