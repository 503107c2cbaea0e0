import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { afterEach, expect, inject, test, TestRunner } from 'vitest';
import { file } from './files.js';

function skipping(what) {
  if (process.env.DCHKD_REQUIRE_TOOLS) throw new Error(`${what}, and DCHKD_REQUIRE_TOOLS is set`);
  process.stderr.write(`Skipping some tests: ${what}.\n`);
}

const POSTGRES = '/usr/lib/postgresql';

/** The path of a program that an integration test needs; or undefined, if such tests are left out or it is missing. */
export const findTool = (name) => (inject('programs') ? findProgram(name) : undefined);

function findProgram(name) {
  const versions = existsSync(POSTGRES)
    ? readdirSync(POSTGRES).map((version) => join(POSTGRES, version, 'bin'))
    : [];
  const found = [...process.env.PATH.split(delimiter), ...versions, '/usr/sbin']
    .map((path) => join(path, name))
    .find(existsSync);
  return found ?? skipping(`${name} is not installed`);
}

/** The folder with the schemas and the real data; or undefined, having said so. */
export function findReference() {
  const path = process.env.DCHKD_REFERENCE;
  if (!path) return skipping('DCHKD_REFERENCE is not set');
  if (!existsSync(join(path, 'schemas/all.xsd')))
    throw new Error(`DCHKD_REFERENCE is set, but ${path} has no schemas/all.xsd`);
  return resolve(path);
}

const NO_SCHEMAS = 'the XML was not validated: that needs DCHKD_REFERENCE and xmllint';

/**
 * A function that asserts that documents are valid by the IANA schemas. Without those or xmllint, it ends its test
 * as skipped, so call it last.
 */
export function findValidator(schema?) {
  return createValidator(schema) ?? (() => TestRunner.getCurrentTest().context.skip(NO_SCHEMAS));
}

function createValidator(schema = 'schemas/all.xsd') {
  const reference = findReference();
  if (!reference || !findProgram('xmllint')) return undefined;
  return (...documents) => {
    const paths = documents.map((xml) => file('message.xml', xml));
    const { status, stderr } = spawnSync(
      'xmllint',
      ['--noout', '--schema', join(reference, schema), ...paths],
      { encoding: 'utf8' },
    );
    expect(stderr.match(/ validates$/gm)?.length, stderr).toBe(documents.length);
    expect(status).toBe(0);
  };
}

/** A list for a test to put its XML replies in. When the test ends, they must be valid by the schemas. */
export function validatedAfterEach(schema?) {
  const validate = createValidator(schema);
  const replies = [];
  if (!validate) test('the replies are valid by the schemas', ({ skip }) => skip(NO_SCHEMAS));
  afterEach(() => {
    const documents = new Set(replies.splice(0));
    if (documents.size > 0) validate?.(...documents);
  });
  return replies;
}

/** The engines that can run here. */
export async function findEngines() {
  const { tryAddon } = await import('../../src/listeners/udp/addon.js');
  return tryAddon() ? ['native', 'dgram'] : (skipping('the native add-on is not built') ?? ['dgram']);
}
