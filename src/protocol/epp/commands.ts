// As much of RFC 5730 and 5731 as a check needs.

import { ProtocolError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { toAscii, toUnicode } from '../../core/names/name.js';
import { collapse, is, type XmlElement } from '../xml/element.js';
import { parseXml } from '../xml/parse.js';
import { readFeeCheck, type FeeCheck } from './fees.js';
import { DOMAIN_NS, EPP_NS, FEE_NS, type Result } from './results.js';

export type Command = { transaction?: string } & (
  | { kind: 'hello' | 'logout' }
  | { kind: 'login'; client: string; password: string }
  | { kind: 'check'; names: string[]; fees?: FeeCheck }
  /** A command that gets this result in any session, or with `needsLogin`, in one that is logged in. */
  | { kind: 'refused'; result: Result; needsLogin?: boolean }
);

const OTHER_COMMANDS = ['create', 'delete', 'info', 'poll', 'renew', 'transfer', 'update'];

const refused = (code: Result['code'], detail?: string): Command => ({
  kind: 'refused',
  result: { code, detail },
});
const unimplemented = (code: Result['code']): Command => ({
  kind: 'refused',
  result: { code, detail: 'this server only checks domains' },
  needsLogin: true,
});

function child(parent: XmlElement | undefined, name: string): XmlElement | undefined {
  return parent?.children.find((element) => is(element, EPP_NS, name));
}

function textOf(parent: XmlElement | undefined, name: string): string {
  return collapse(child(parent, name)?.text ?? '');
}

function hasTooManyTags(frame: Buffer): boolean {
  let tags = 0;
  for (let at = frame.indexOf('<'); at >= 0 && tags <= LIMITS.eppTags; at = frame.indexOf('<', at + 1))
    tags++;
  return tags > LIMITS.eppTags;
}

export function parseCommand(frame: Buffer): Command {
  if (hasTooManyTags(frame)) return refused(2306, `a command has at most ${LIMITS.eppTags} tags`);
  let root: XmlElement;
  try {
    root = parseXml(frame);
  } catch (error) {
    if (error instanceof ProtocolError) return refused(2001, error.message);
    throw error;
  }
  if (!is(root, EPP_NS, 'epp') || root.children.length !== 1)
    return refused(2001, `expected one element in <epp> of ${EPP_NS}`);
  if (child(root, 'hello')) return { kind: 'hello' };
  const command = child(root, 'command');
  if (!command)
    return child(root, 'extension') ? unimplemented(2101) : refused(2001, 'expected <hello> or <command>');
  const transaction = textOf(command, 'clTRID');
  const { length } = [...transaction];
  return {
    ...extend(
      readBody(command.children[0]),
      command.children
        .filter((element) => is(element, EPP_NS, 'extension'))
        .flatMap(({ children }) => children),
    ),
    transaction: length >= 3 && length <= 64 ? transaction : undefined,
  };
}

/** An extension may change what is asked, as that for claims does, so none is passed over. */
function extend(command: Command, extensions: readonly XmlElement[]): Command {
  if (command.kind === 'refused' || extensions.length === 0) return command;
  if (command.kind !== 'check' || !extensions.every((element) => is(element, FEE_NS, 'check')))
    return refused(2103, `the only extension here is <check> of ${FEE_NS}`);
  if (extensions.length > 1) return refused(2001, 'a check has one <fee:check>');
  const fees = readFeeCheck(extensions[0]);
  return 'code' in fees ? { kind: 'refused', result: fees } : { ...command, fees };
}

function readBody(body: XmlElement | undefined): Command {
  if (body?.ns !== EPP_NS) return refused(body ? 2000 : 2001);
  if (body.name === 'login') return readLogin(body);
  if (body.name === 'logout') return { kind: 'logout' };
  if (body.name === 'check') return readCheck(body.children);
  return OTHER_COMMANDS.includes(body.name) ? unimplemented(2101) : refused(2000);
}

/** Whatever objects and extensions it announces, a client may log in. */
function readLogin(login: XmlElement): Command {
  const options = child(login, 'options');
  const client = textOf(login, 'clID');
  const password = textOf(login, 'pw');
  const version = textOf(options, 'version');
  if (!client || !password || !version) return refused(2003, 'a login has <clID>, <pw> and <options>');
  if (version !== '1.0') return refused(2100);
  if (child(login, 'newPW')) return refused(2102, 'a password cannot be changed here');
  if (!/^en(?:-|$)/i.test(textOf(options, 'lang'))) return refused(2102, 'the language is en');
  return { kind: 'login', client, password };
}

function readCheck([check, another]: XmlElement[]): Command {
  if (!check || another) return refused(2001, '<check> holds one element');
  if (check.ns !== DOMAIN_NS) return unimplemented(2307);
  const { children } = check;
  if (
    check.name !== 'check' ||
    children.length === 0 ||
    !children.every((name) => is(name, DOMAIN_NS, 'name') && name.children.length === 0)
  )
    return refused(2001, 'expected <domain:check> with one or more <domain:name>');
  if (children.length > LIMITS.eppNames)
    return refused(2306, `check at most ${LIMITS.eppNames} names at once`);
  const names = children.map(({ text }) => collapse(text));
  return names.every(({ length }) => length > 0 && length <= 255)
    ? { kind: 'check', names }
    : refused(2005, 'a name has from 1 to 255 characters');
}

/** RFC 5731 2.1 takes a name as it is registered: with no last dot, and nothing that has to be mapped but capitals. */
export function isEppName(text: string): boolean {
  if (!/\P{ASCII}/u.test(text)) return !text.endsWith('.');
  const ascii = toAscii(text);
  // What is no name at all gets its own reason.
  if (ascii === undefined) return true;
  const [aLabels, uLabels] = [ascii, toUnicode(ascii) ?? ascii].map((name) => name.split('.'));
  const given = text.replace(/[A-Z]/g, (capital) => capital.toLowerCase()).split('.');
  return given.every((label, position) => label === aLabels[position] || label === uLabels[position]);
}
