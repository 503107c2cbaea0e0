import { randomBytes } from 'node:crypto';
import { COUNTER } from '../../core/counters.js';
import { LIMITS } from '../../core/limits.js';
import type { Address } from '../../core/net/address.js';
import { REASONS } from '../../core/reasons.js';
import { mapNames } from '../../core/steps.js';
import { isEppName, type Command } from '../../protocol/epp/commands.js';
import { readCommand } from '../../protocol/epp/plain-check.js';
import { resultOfCheck, writeGreeting, writeResponse } from '../../protocol/epp/responses.js';
import { endsSession, type Result } from '../../protocol/epp/results.js';
import type { ListenerContext } from '../listener.js';
import type { Logins } from './logins.js';
import type { Credentials } from './passwords.js';

/** `class` names the quota that it draws on, in place of its address's. */
export type EppAccount = Credentials & { class?: string };

export interface Reply {
  xml: string;
  isLast: boolean;
}

/** The commands of one connection, in order (RFC 5730 2). */
export class EppSession {
  private client: { id: string; account: EppAccount } | undefined;
  private failedLogins = 0;
  private readonly id = randomBytes(9).toString('hex');
  private responses = 0;

  constructor(
    private readonly address: Address,
    private readonly accounts: () => Readonly<Record<string, EppAccount>>,
    private readonly logins: Logins,
    private readonly context: ListenerContext,
  ) {}

  get isLoggedIn(): boolean {
    return this.client !== undefined;
  }

  async answer(frame: Buffer): Promise<Reply> {
    const { client } = this;
    const account = client && this.accountOf(client.id);
    const ticket = this.context.admission.admit(this.address, account?.class);
    // Whoever has not logged in gets no more work out of us than the quota allows.
    if (ticket.refusal === 'denied' || (ticket.refusal && !client))
      return this.reply({
        code: 2500,
        detail: ticket.refusal === 'denied' ? 'this address may not ask' : REASONS.unknown['rate-limit'],
      });
    const command = readCommand(frame);
    const { transaction } = command;
    if (
      client &&
      (account?.password !== client.account.password || account?.passwordHash !== client.account.passwordHash)
    )
      return this.reply({ code: 2501, detail: 'the account has changed' }, transaction);
    if (command.kind === 'hello') return { xml: writeGreeting(), isLast: false };
    if (ticket.refusal) {
      const result: Result =
        command.kind === 'logout' ? { code: 1500 } : { code: 2400, detail: REASONS.unknown['rate-limit'] };
      return this.reply(result, transaction);
    }
    if (client && command.kind === 'check') ticket.charge(command.names.length - 1, 0);
    const reply = this.reply(await this.run(command), transaction);
    ticket.charge(0, reply.xml.length);
    return reply;
  }

  reply(result: Result, transaction?: string): Reply {
    const outcome =
      result.code < 2000 ? 'ok' : result.code === 2200 || result.code === 2501 ? 'login_failed' : 'error';
    this.context.counters[COUNTER.epp_commands[outcome]]++;
    return {
      xml: writeResponse(result, transaction, `${this.id}-${++this.responses}`),
      isLast: endsSession(result.code),
    };
  }

  private async run(command: Command): Promise<Result> {
    if (command.kind === 'refused' && (this.client || !command.needsLogin)) return command.result;
    if (command.kind === 'login')
      return this.client ? { code: 2002, detail: 'already logged in' } : this.logIn(command);
    if (!this.client) return { code: 2002, detail: 'log in first' };
    if (command.kind !== 'check') return { code: 1500 };
    const names = await mapNames(command.names, String, (name) => (isEppName(name) ? name : ''));
    const verdicts = await this.context.checker.checkAll(names, { client: this.address });
    return resultOfCheck(command.names, verdicts, command.fees);
  }

  private async logIn({ client: id, password }: { client: string; password: string }): Promise<Result> {
    const account = this.accountOf(id);
    const outcome = await this.logins.attempt(this.address, password, account);
    if (outcome === 'locked') return { code: 2501, detail: 'too many failed logins; wait a minute' };
    if (outcome === 'wrong' || !account)
      return { code: ++this.failedLogins < LIMITS.eppLoginsPerConnection ? 2200 : 2501 };
    this.client = { id, account };
    return { code: 1000 };
  }

  private accountOf(id: string): EppAccount | undefined {
    return Object.hasOwn(this.accounts(), id) ? this.accounts()[id] : undefined;
  }
}
