import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { file, ROOT } from '../support/files.js';
import { startMariadb } from '../support/mariadb.js';
import { startPostgres } from '../support/postgres.js';
import { spawnServer } from '../support/server.js';

// Far from UTC, so that a time in the wrong zone is missed.
const postgres = await startPostgres({ settings: { timezone: 'Asia/Tokyo' } });
const mariadb = await startMariadb('--default-time-zone=+09:00');
const read = (name) => readFileSync(join(ROOT, 'deploy/feeds', name), 'utf8');
const [START, PAST] = ['1970', '2020'].map((year) => `${year}-01-01T00:00:00.000Z`);
vi.stubEnv('REGISTRY_PASSWORD', 'change this');

/** Serves a recipe as it stands, but for its address, the name of its user and a second zone. */
async function follow(recipe, system, tables) {
  const url = await system.createDatabase();
  await system.query(url, `${tables}; ${read(`${recipe}.sql`).replaceAll(/\bdchkd\b/g, recipe)}`);
  const reader = url.replace(/\/\/\w+/, `//${recipe}`);
  const text = read(`${recipe}.yaml`)
    .replace(/(?<=sql: ).*/, `${reader}\n    poll: 50ms`)
    .replace(/\[(\S+\.txt)\]/, (_, name) => `[${join(ROOT, 'deploy/feeds', name)}]`)
    .replace('[example]', '[example, test]');
  const server = await spawnServer(['--config', file('recipe.yaml', text)]);
  expect([await server.metric('skipped_lines'), await server.metric('feed_up{feed="sql"}')]).toEqual([0, 1]);
  return {
    ...server,
    sql: (text) => system.query(url, text),
    asReader: (text) => system.query(reader.replace('@', ':change%20this@'), text),
    answers: async (expected) =>
      expect
        .poll(async () =>
          (await server.client.check(Object.keys(expected))).map(({ name, availability, code, premium }) => [
            name,
            premium ? Object.values(premium).join(' ') : (code ?? availability),
          ]),
        )
        .toEqual(Object.entries(expected)),
  };
}

test.skipIf(!postgres)('Nomulus', async () => {
  const { answers, statuses, sql, asReader } = await follow(
    'nomulus',
    postgres,
    `CREATE EXTENSION hstore;
     CREATE TABLE "Domain" (domain_name text, statuses text[], deletion_time timestamptz, update_timestamp timestamptz,
       creation_time timestamptz DEFAULT '2018-01-01', tld text DEFAULT 'example', auth_info_value text);
     CREATE TABLE "Tld" (tld_name text, reserved_list_names text[], bsa_enroll_start_time timestamptz, premium_list_name text,
       tld_state_transitions hstore, eap_fee_schedule hstore DEFAULT '"${START}"=>"USD 0.00"',
       expiry_access_period_transitions hstore DEFAULT '"${START}"=>"DISABLED"', add_grace_period_length interval DEFAULT '5 days');
     CREATE TABLE "PremiumList" (revision_id bigint, name text, currency text);
     CREATE TABLE "PremiumEntry" (revision_id bigint, price numeric(19, 2), domain_label text);
     INSERT INTO "PremiumList" VALUES (1, 'gems', 'USD'), (2, 'gems', 'USD');
     INSERT INTO "PremiumEntry" VALUES (1, 100, 'former'), (2, 250, 'gold');
     CREATE TABLE "ReservedList" (revision_id bigint, name text);
     CREATE TABLE "ReservedEntry" (revision_id bigint, domain_label text, reservation_type integer);
     CREATE TABLE "BsaLabel" (label text);
     INSERT INTO "Domain" VALUES ('live.example', '{CLIENT_HOLD,CLIENT_TRANSFER_PROHIBITED}', '294247-01-10 04:00:54.775+00', '2020-01-01'),
       ('live.example', '{OK}', '2019-01-01', '2019-01-01'), ('gone.example', '{OK}', now() - interval '1 second', now()),
       ('going.example', '{PENDING_DELETE}', now() + interval '5 days', '2020-01-01');
     INSERT INTO "Tld" VALUES ('example', '{common}', '2020-01-01', 'gems', '"${START}"=>"PREDELEGATION", "${PAST}"=>"GENERAL_AVAILABILITY"'),
       ('test', NULL, NULL, NULL, '"${PAST}"=>"START_DATE_SUNRISE", "2999-01-01T00:00:00.000Z"=>"GENERAL_AVAILABILITY"');
     INSERT INTO "ReservedList" VALUES (1, 'common'), (2, 'common'), (3, 'unused');
     INSERT INTO "ReservedEntry" VALUES (1, 'former', 4), (2, 'nic', 4), (3, 'elsewhere', 4);
     INSERT INTO "BsaLabel" VALUES ('brand')`,
  );
  await sql(
    `INSERT INTO "Domain" VALUES ('sold.example', '{INACTIVE}', '294247-01-10 04:00:54.775+00', now())`,
  );
  await answers({
    'live.example': 'registered',
    'going.example': 'registered',
    'sold.example': 'registered',
    'gone.example': 'available',
    'nic.example': 'reserved',
    'brand.example': 'reserved',
    'former.example': 'available',
    'elsewhere.example': 'available',
    'gold.example': 'USD 250.00',
    'free.test': 'zone-closed',
  });
  await sql(`UPDATE "Tld" SET expiry_access_period_transitions = expiry_access_period_transitions || '"${PAST}"=>"ENABLED"';
    INSERT INTO "Domain" VALUES ('old.example', '{OK}', now() - interval '11 days', now()),
      ('tasted.example', '{OK}', now() - interval '1 day', now());
    UPDATE "Domain" SET creation_time = now() - interval '2 days' WHERE domain_name = 'tasted.example'`);
  await answers({ 'gone.example': 'reserved', 'old.example': 'available', 'tasted.example': 'available' });
  await sql(`UPDATE "Tld" SET eap_fee_schedule = eap_fee_schedule || '"${PAST}"=>"USD 100.00"'`);
  await answers({ 'free.example': 'zone-closed' });
  expect(await statuses('live.example')).toEqual(['clientTransferProhibited', 'inactive']);
  await expect(asReader('SELECT auth_info_value FROM "Domain"')).rejects.toThrow('permission denied');
});

test.skipIf(!postgres)('the Estonian registry', async () => {
  const { answers, statuses, sql, asReader } = await follow(
    'estonia',
    postgres,
    `CREATE TABLE domains (name_puny varchar, statuses varchar[], updated_at timestamp, transfer_code varchar);
     CREATE TABLE reserved_domains (name varchar, password varchar);
     CREATE TABLE blocked_domains (name varchar);
     CREATE TABLE disputes (domain_name varchar, expires_at date, closed timestamp, password varchar);
     CREATE TABLE auctions (domain varchar, status varchar, registration_code varchar);
     CREATE TABLE zones (origin varchar);
     INSERT INTO domains VALUES ('xn--un-bka.ee', '{serverHold,serverForceDelete}', '2020-01-01'), ('pood.com.ee', '{expired}', '2020-01-01');
     INSERT INTO reserved_domains VALUES ('linn.ee');
     INSERT INTO blocked_domains VALUES ('äö.ee');
     INSERT INTO disputes VALUES ('open.ee', current_date, NULL), ('closed.ee', current_date, now()), ('past.ee', '2020-01-01', NULL);
     INSERT INTO auctions VALUES ('bid.ee', 'started'), ('paid.ee', 'payment_received'), ('unwanted.ee', 'no_bids');
     INSERT INTO zones VALUES ('ee'), ('com.ee'), ('riik.ee')`,
  );
  await sql("INSERT INTO domains VALUES ('sold.ee', '{inactive}', now() AT TIME ZONE 'UTC')");
  const all = (availability, ...labels) =>
    Object.fromEntries(labels.map((label) => [`${label}.ee`, availability]));
  await answers({
    ...all('registered', 'xn--un-bka', 'pood.com', 'sold'),
    ...all('reserved', 'linn', 'äö', 'open', 'bid', 'paid', 'riik', 'com'),
    ...all('available', 'closed', 'past', 'unwanted', 'pood', 'ee', 'šõõrik'),
    'a.ee': 'too-short',
    'é.com.ee': 'not-in-table',
    'café.ee': 'not-in-table',
  });
  expect(await statuses('xn--un-bka.ee')).toEqual(['inactive']);
  await expect(asReader('SELECT password FROM reserved_domains')).rejects.toThrow('permission denied');
});

test.skipIf(!mariadb)('Namingo', async () => {
  const { answers, statuses, sql, asReader } = await follow(
    'namingo',
    mariadb,
    `CREATE TABLE domain (id int PRIMARY KEY, name varchar(68), crdate datetime(3), lastupdate datetime(3),
       rgpstatus enum('addPeriod', 'redemptionPeriod'), registrant int);
     CREATE TABLE domain_status (domain_id int, status enum('ok', 'clientHold', 'pendingTransfer'));
     CREATE TABLE reserved_domain_names (name varchar(68), type enum('reserved', 'restricted'));
     CREATE TABLE premium_domain_categories (category_id int, category_price decimal(10, 2));
     CREATE TABLE premium_domain_pricing (domain_name varchar(255), category_id int);
     CREATE TABLE domain_tld (id int, tld varchar(32));
     CREATE TABLE launch_phases (tld_id int, phase_category varchar(75), start_date datetime(3), end_date datetime(3));
     INSERT INTO premium_domain_categories VALUES (1, 250); INSERT INTO premium_domain_pricing VALUES ('gem.example', 1);
     INSERT INTO domain_tld VALUES (1, '.example'), (2, '.test');
     INSERT INTO launch_phases VALUES (1, 'Application', '2020-01-01', '2020-02-01'), (2, 'Application', '2020-01-01', NULL);
     INSERT INTO domain (id, name, crdate) VALUES (1, 'plain.example', '2020-01-01'), (2, 'moving.example', '2020-01-01');
     INSERT INTO domain_status VALUES (2, 'pendingTransfer');
     INSERT INTO reserved_domain_names VALUES ('nic', 'reserved'), ('gold', 'restricted')`,
  );
  await sql(`INSERT INTO domain_status VALUES (2, 'clientHold'); UPDATE domain SET lastupdate = now(3) WHERE id = 2;
    INSERT INTO domain (id, name, crdate, rgpstatus) VALUES (3, 'sold.example', now(3), 'addPeriod')`);
  await answers({
    'plain.example': 'registered',
    'sold.example': 'registered',
    'nic.example': 'reserved',
    'gold.example': 'reserved',
    'free.example': 'available',
    'gem.example': '250.00',
    'a.example': 'too-short',
    'bücher.example': 'idn-not-allowed',
    'free.test': 'zone-closed',
  });
  expect(await statuses('moving.example')).toEqual(['pendingTransfer', 'inactive']);
  expect(await statuses('sold.example')).toContain('addPeriod');
  await expect(asReader('SELECT registrant FROM domain')).rejects.toThrow('denied');
});
