// The reseller that the sample registrar asks for .demo, through the module ../reseller.mjs.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { URL } from 'node:url';

const ADDRESS = new URL('http://127.0.0.1:7780');
const STANDARD = { status: 'free', premium: false, currency: 'USD', register: '20.00', renew: '20.00' };
const STOCK = new Map([
  ['tea.demo', { status: 'active' }],
  ['nic.demo', { status: 'blocked' }],
  ['gold.demo', { ...STANDARD, premium: true, register: '500.00' }],
]);

async function replyTo(request) {
  const { domains } = await json(request);
  return JSON.stringify({
    results: domains.map((domain) => ({ domain, ...(STOCK.get(domain) ?? STANDARD) })),
  });
}

export async function startReseller() {
  const server = createServer((request, response) => {
    replyTo(request).then(
      (body) => response.setHeader('content-type', 'application/json').end(body),
      () => response.writeHead(400).end(),
    );
  });
  server.on('connection', (socket) => socket.unref()).unref();
  await once(server.listen(Number(ADDRESS.port), ADDRESS.hostname), 'listening');
}
