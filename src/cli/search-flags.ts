import { isIP } from 'node:net';
import type { Match, Query } from '../protocol/dreg/queries.js';
import { CONTACT_ROLES } from '../protocol/dreg/shapes.js';
import { ConfigError } from '../core/errors.js';
import { quote } from '../core/text.js';

export interface SearchFlags {
  domainsByName?: string;
  domainsByIdn?: string;
  domainsByHost?: string;
  domainsByContact?: string;
  contacts?: string;
  registrars?: string | true;
  baseDomain?: string;
  role?: string;
  language?: string[];
}

const CONTACT_FIELDS = new Map([
  ['name', 'commonName'],
  ['organization', 'organization'],
  ['email', 'eMail'],
  ['city', 'city'],
  ['region', 'region'],
  ['postal-code', 'postalCode'],
  ['handle', 'contactHandle'],
]);

function toMatch(pattern: string): Match {
  const [beginsWith, endsWith, more] = pattern.split('*');
  if (more !== undefined || !(beginsWith || endsWith))
    throw new ConfigError(`${quote(pattern)} needs some text, and at most one *`);
  return endsWith === undefined
    ? { exactMatch: pattern }
    : { beginsWith: beginsWith || undefined, endsWith: endsWith || undefined };
}

function toContactParameter(text: string, handles: boolean): object {
  const [, word = '', value = ''] = /^([^=]*)=(.+)$/s.exec(text) ?? [];
  const field = CONTACT_FIELDS.get(word);
  if (!field || (word === 'handle' && !handles))
    throw new ConfigError(`${quote(text)} is not FIELD=PATTERN: see --help`);
  if (word === 'name' || word === 'organization') return { [field]: toMatch(value) };
  return {
    [field]: word === 'email' && value.startsWith('@') ? { inDomain: value.slice(1) } : { exactMatch: value },
  };
}

function toHostParameter(text: string): object {
  if (text.startsWith('handle=')) return { hostHandle: { exactMatch: text.slice('handle='.length) } };
  return { [isIP(text) ? `ipV${isIP(text)}Address` : 'hostName']: { exactMatch: text } };
}

/** The search that the flags ask for, if any. */
export function toQuery(flags: SearchFlags): Query | undefined {
  const {
    domainsByName,
    domainsByIdn,
    domainsByHost,
    domainsByContact,
    contacts,
    registrars,
    baseDomain,
    language,
  } = flags;
  const role = CONTACT_ROLES.find((known) => known === flags.role);
  if (flags.role && !(role && domainsByContact)) {
    throw new ConfigError(`--role goes with --domains-by-contact, and is one of ${CONTACT_ROLES.join(', ')}`);
  }
  if (baseDomain && !(domainsByHost ?? domainsByContact ?? registrars)) {
    throw new ConfigError('--base-domain goes with --domains-by-host, --domains-by-contact or --registrars');
  }

  const queries: Query[] = [];
  if (domainsByName) {
    if (!domainsByName.includes('*'))
      throw new ConfigError("--domains-by-name needs a *, as in 'tea*' or '*shop.example'");
    queries.push({ kind: 'findDomainsByName', namePart: toMatch(domainsByName) });
  }
  if (domainsByIdn)
    queries.push({ kind: 'findDomainsByIDN', namePart: { exactMatch: domainsByIdn }, language });
  if (domainsByHost)
    queries.push({ kind: 'findDomainsByHost', baseDomain, ...toHostParameter(domainsByHost) });
  if (domainsByContact) {
    queries.push({
      kind: 'findDomainsByContact',
      baseDomain,
      role,
      language,
      ...toContactParameter(domainsByContact, true),
    });
  }
  if (contacts) queries.push({ kind: 'findContacts', language, ...toContactParameter(contacts, false) });
  if (registrars)
    queries.push({
      kind: 'findRegistrarsByName',
      baseDomain,
      namePart: registrars === true ? undefined : toMatch(registrars),
    });
  if (queries.length > 1) throw new ConfigError('give one search at a time');
  return queries[0];
}
