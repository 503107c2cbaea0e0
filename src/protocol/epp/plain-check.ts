import { LIMITS } from '../../core/limits.js';
import { parseCommand, type Command } from './commands.js';

/** Adjacent names in one prefix, made of characters that mean nothing to XML. */
const RUN = /<((?:\w+:)?name)>[\w.-]{1,255}<\/\1>(?:[ \t\r\n]*<\1>[\w.-]{1,255}<\/\1>)+/;
const NAME = /(?<=>)[\w.-]+(?=<)/g;
const MARK = '#';

/** Most of the time of a check goes into parsing its names, so the parser gets one mark in place of a run of plain ones. */
export function readCommand(frame: Buffer): Command {
  const text = frame.toString('latin1');
  const run = text.includes(MARK) ? null : RUN.exec(text);
  if (!run) return parseCommand(frame);
  const marked = `${text.slice(0, run.index)}<${run[1]}>${MARK}</${run[1]}>${text.slice(run.index + run[0].length)}`;
  const command = parseCommand(Buffer.from(marked, 'latin1'));
  const names = run[0].match(NAME) ?? [];
  const isWhole =
    command.kind === 'check' && command.names.join() === MARK && names.length <= LIMITS.eppNames;
  return isWhole ? { ...command, names } : parseCommand(frame);
}
