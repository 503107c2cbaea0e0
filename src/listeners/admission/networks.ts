import { isIpv4, MAPPED_BITS, parseNetwork, type Address } from '../../core/net/address.js';

const enum Node {
  Zero,
  One,
  Value,
  Size,
}

const IPV4_ROOT = Node.Size;
const IPV6_ROOT = 2 * Node.Size;

function bitOf(address: Address, position: number): number {
  return (address[position >> 5] >>> (31 - (position & 31))) & 1;
}

/** Maps networks to positive numbers in a binary trie, so a lookup costs the same however many there are. */
export class NetworkMap {
  private readonly nodes: number[] = new Array<number>(3 * Node.Size).fill(0);

  /** A later value for the same network replaces an earlier one. */
  add(networks: readonly string[], value: number): this {
    for (const text of networks) {
      const network = parseNetwork(text);
      if (!network) throw new RangeError(`not a network: ${text}`);
      const ipv4 = isIpv4(network.address) && network.prefixLength >= MAPPED_BITS;
      let node = ipv4 ? IPV4_ROOT : IPV6_ROOT;
      for (let position = ipv4 ? MAPPED_BITS : 0; position < network.prefixLength; position++) {
        const branch = node + bitOf(network.address, position);
        if (this.nodes[branch] === 0) this.nodes[branch] = this.nodes.push(0, 0, 0) - Node.Size;
        node = this.nodes[branch];
      }
      this.nodes[node + Node.Value] = value;
    }
    return this;
  }

  /** The value of the narrowest network that holds the address, or 0. */
  get(address: Address): number {
    const { nodes } = this;
    const ipv4 = isIpv4(address);
    let value = 0;
    let position = ipv4 ? MAPPED_BITS : 0;
    for (let node = ipv4 ? IPV4_ROOT : IPV6_ROOT; node !== 0; position++) {
      value = nodes[node + Node.Value] || value;
      if (position === 128) break;
      node = nodes[node + bitOf(address, position)];
    }
    return value;
  }
}
