import { TooLarge } from '../../client/lwz-transport.js';
import { toRouteOptions } from '../../client/options.js';
import type { ServerFinder } from '../../client/resolver.js';
import { Route } from '../../client/route.js';
import { ConnectionError, RefusedError } from '../../core/errors.js';
import type { RegistryType } from '../../protocol/iris/namespaces.js';
import type { IrisUri } from '../../protocol/iris/uri.js';

/** What a link needs of either transport. */
export interface Connection {
  readonly open: boolean;
  readonly ended: Promise<unknown>;
  readonly registryTypes: readonly RegistryType[];
  requestWithin(xml: string, signal: AbortSignal): Promise<string>;
  destroy(): void;
}

export interface LinkTransport {
  connection(): Promise<Connection>;
  close(): Promise<void>;
}

/** LWZ in the shape of BEEP. UDP has no connections, so one ends when the server is found not to listen. */
export class LwzLinkTransport implements LinkTransport {
  private readonly route: Route;

  constructor(
    private readonly uri: IrisUri,
    finder: ServerFinder,
    private readonly timeoutMs: number,
  ) {
    this.route = new Route([uri], undefined, finder, toRouteOptions({}));
  }

  connection(): Promise<Connection> {
    // There is no greeting to say what the server offers.
    const registryType: RegistryType = this.uri.registryType === 'dreg1' ? 'dreg1' : 'dchk1';
    let end!: () => void;
    const connection = {
      open: true,
      registryTypes: [registryType],
      ended: new Promise<void>((resolve) => {
        end = resolve;
      }),
      destroy(): void {
        connection.open = false;
        end();
      },
      requestWithin: async (xml: string, signal: AbortSignal): Promise<string> => {
        const errand = { signal, deadline: performance.now() + this.timeoutMs, heard: [] };
        try {
          return await this.route.request(xml, (reply) => reply, errand, false);
        } catch (error) {
          if (error instanceof ConnectionError) connection.destroy();
          if (!(error instanceof TooLarge)) throw error;
          throw new RefusedError(
            'size',
            'its reply or its list of zones is too large for UDP: use iris.beep',
          );
        }
      },
    };
    return Promise.resolve(connection);
  }

  close(): Promise<void> {
    return this.route.close();
  }
}
