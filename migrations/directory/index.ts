// Written by `npm run generate`.
import sql0 from "./0000_tables.sql";
import sql1 from "./0001_apps_and_oauth.sql";

const migrations: { name: string; sql: string }[] = [
  { name: "0000_tables.sql", sql: sql0 },
  { name: "0001_apps_and_oauth.sql", sql: sql1 },
];

export default migrations;
