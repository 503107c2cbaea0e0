import { LRUCache } from 'lru-cache';
import { decodeXml, parseXml } from '../xml/parse.js';
import { abbreviate } from './namespaces.js';
import { readRequest, type IrisRequest, type Lookup } from './request.js';

/** Names made of characters that mean nothing to XML. */
const PLAIN_NAME = / entityName="([\w.:@-]*)"/g;
const MAX_SKELETON = 8192;

/** By a request's text with its names numbered: its lookups, or false if it holds anything else. */
const skeletons = new LRUCache<string, Lookup[] | false>({ max: 256 });

function lookupsOf(skeleton: string, count: number): Lookup[] | false {
  const { control, searchSets } = readRequest(parseXml(skeleton));
  const lookups = searchSets.flatMap(({ lookup, bag }, position) =>
    !bag && lookup?.entityName === `#${position}` ? lookup : [],
  );
  return !control && searchSets.length === count && lookups.length === count && lookups;
}

/** Parses a request. One that differs from an earlier one only in the names that it looks up is not parsed again. */
export function parseRequest(bytes: Uint8Array): IrisRequest {
  const xml = decodeXml(bytes);
  const names: string[] = [];
  const skeleton = xml.replace(PLAIN_NAME, (_, name: string) => {
    names.push(name);
    return ` entityName="#${names.length - 1}"`;
  });
  const isCacheable = names.length > 0 && xml.length <= MAX_SKELETON && !xml.includes('#');
  if (isCacheable && !skeletons.has(skeleton)) skeletons.set(skeleton, lookupsOf(skeleton, names.length));
  const lookups = isCacheable && skeletons.get(skeleton);
  if (!lookups) return readRequest(parseXml(xml));
  return {
    searchSets: lookups.map(({ registryType, entityClass }, position) => ({
      registryType: abbreviate(registryType),
      lookup: { registryType, entityClass, entityName: names[position] },
    })),
  };
}
