import { mkdirSync, mkdtempSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';

export const ROOT = join(import.meta.dirname, '../..');
export const sample = (name) => join(ROOT, 'deploy/sample', name);
export const SAMPLE = {
  files: ['registry.xml', 'example.zone', 'test.csv'].map(sample),
  reserved: [sample('reserved.txt')],
  // The sample is as old as the checkout.
  maxStaleness: 'off',
};

const directory = mkdtempSync(join(inject('sharedFolder'), 'files-'));
let made = 0;

/** Writes a file that has been quiet for a few seconds, so that a load need not wait for it. */
export function rewrite(path, content) {
  const time = new Date(Date.now() - 5000);
  writeFileSync(path, content);
  utimesSync(path, time, time);
  return path;
}

/** A new path that goes when the run is done. With `content`, the file is written. */
export function file(name, content?) {
  const path = join(directory, `${made++}-${name}`);
  return content === undefined ? path : rewrite(path, content);
}

/** A new folder with files of these names and contents. */
export function folderOf(contents) {
  const folder = file('folder');
  mkdirSync(folder);
  for (const [name, content] of Object.entries(contents)) rewrite(join(folder, name), content);
  return folder;
}

export const numbered = (count, zone = 'test', label = 'name') =>
  Array.from({ length: count }, (_, n) => `${label}${n}.${zone}`);

export const serialization = (...items) =>
  '<i:serialization xmlns:i="urn:ietf:params:xml:ns:iris1" xmlns="urn:ietf:params:xml:ns:dreg1" ' +
  `xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">\n${items.join('\n')}\n</i:serialization>`;

export const place = (entityClass, name, authority = '') =>
  `authority="${authority}" registryType="dreg1" entityClass="${entityClass}" entityName="${name}"`;

export const domainXml = (name, content = '') =>
  `<domain ${place('domain-name', name)}><domainName>${name}</domainName>${content}</domain>`;
