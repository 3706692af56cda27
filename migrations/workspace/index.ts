// Written by `npm run generate`.
import sql0 from "./0000_tables.sql";
import sql1 from "./0001_search.sql";
import sql2 from "./0002_postings_and_leases.sql";
import sql3 from "./0003_work.sql";
import sql4 from "./0004_broadcasts.sql";
import sql5 from "./0005_webhooks_and_names.sql";
import sql6 from "./0006_backlog.sql";
import sql7 from "./0007_blocks.sql";

const migrations: { name: string; sql: string }[] = [
  { name: "0000_tables.sql", sql: sql0 },
  { name: "0001_search.sql", sql: sql1 },
  { name: "0002_postings_and_leases.sql", sql: sql2 },
  { name: "0003_work.sql", sql: sql3 },
  { name: "0004_broadcasts.sql", sql: sql4 },
  { name: "0005_webhooks_and_names.sql", sql: sql5 },
  { name: "0006_backlog.sql", sql: sql6 },
  { name: "0007_blocks.sql", sql: sql7 },
];

export default migrations;
