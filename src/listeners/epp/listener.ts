import { createSecureContext, type TlsOptions, type TLSSocket } from 'node:tls';
import { ProtocolError } from '../../core/errors.js';
import { describeBug } from '../../core/log.js';
import { acceptTls } from '../../core/net/tls.js';
import { waitForSlice } from '../../core/steps.js';
import { readFrames, writeFrame } from '../../protocol/epp/frames.js';
import { writeGreeting } from '../../protocol/epp/responses.js';
import type { Certificates } from '../certificates.js';
import type { ListenerContext, SessionLimits } from '../listener.js';
import { endWith, TcpListener, type Connection } from '../tcp-listener.js';
import { Logins } from './logins.js';
import { EppSession, type EppAccount } from './session.js';

export interface EppListenerOptions {
  sessions: SessionLimits;
  certificates: Certificates;
  /** By client id. */
  accounts: Record<string, EppAccount>;
}

/** EPP over TLS (RFC 5734), for checks only. */
export class EppListener extends TcpListener {
  private readonly logins = new Logins();

  constructor(
    private readonly options: () => EppListenerOptions,
    private readonly context: ListenerContext,
  ) {
    super(() => options().sessions, context);
  }

  /** Nothing can be said before TLS. */
  protected lastWords(): string {
    return '';
  }

  protected serve(connection: Connection): void {
    const { certificates } = this.options();
    const SNICallback: TlsOptions['SNICallback'] = (name, done) =>
      done(null, createSecureContext(certificates.optionsFor(name)));
    connection.socket.allowHalfOpen = true;
    connection.onDrain = () => connection.socket.destroy();
    const handshake = acceptTls(connection.socket, { ...certificates.optionsFor(), SNICallback });
    connection.limitHandshake(handshake);
    handshake
      .then(
        (stream) => this.converse(connection, stream),
        () => undefined,
      )
      .catch((error: unknown) => {
        this.context.log.error(describeBug(error), 'an EPP command failed');
        connection.socket.destroy();
      });
  }

  private async converse(connection: Connection, stream: TLSSocket): Promise<void> {
    const session = new EppSession(
      connection.address,
      () => this.options().accounts,
      this.logins,
      this.context,
    );
    // Only the commands of a client that has logged in count as activity.
    const idle = setTimeout(() => stream.destroy(), this.options().sessions.idleTimeout);
    let isWorking = false;
    let isDraining = false;
    connection.onDrain = () => {
      if (isWorking) isDraining = true;
      else endWith(stream, '');
    };
    stream.on('error', () => stream.destroy()).once('close', () => clearTimeout(idle));
    stream.write(writeFrame(writeGreeting()));
    let last: Buffer | string = '';
    try {
      for await (const frame of readFrames(stream.iterator({ destroyOnReturn: false }))) {
        isWorking = true;
        const { xml, isLast } = await session.answer(frame);
        if (session.isLoggedIn) idle.refresh();
        if (!stream.writable) break;
        if (!stream.write(writeFrame(xml))) await drained(stream);
        await waitForSlice();
        isWorking = false;
        if (isLast || isDraining) break;
      }
    } catch (error) {
      if (error instanceof ProtocolError)
        last = writeFrame(session.reply({ code: 2500, detail: error.message }).xml);
      else if (!stream.destroyed) throw error;
    }
    endWith(stream, last);
  }
}

function drained(stream: TLSSocket): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      stream.off('drain', done).off('close', done);
      resolve();
    };
    stream.on('drain', done).on('close', done);
  });
}
