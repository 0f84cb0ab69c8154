// Reads what a client says to nats-server, so that a test can watch its requests or answer in the server's place.

/** What nats-server 2.11 and later say to a message that they drop. */
export const TOO_FAST = {
  status: '429 Too Many Requests',
  body: '{"error":{"code":429,"err_code":10167,"description":"too many requests"},"stream":"S","seq":0}',
};

export const PULL_EXPIRED = { status: '408 Request Timeout', body: '' };

/**
 * Returns a filter for one connection's bytes. `screen` gets each message's subject. If it gives an answer, the server
 * gets that in the message's place, addressed to the client.
 */
export function screening(screen) {
  let held = Buffer.alloc(0);
  return (bytes) => {
    held = Buffer.concat([held, bytes]);
    const passed = [];
    for (let lineEnd = held.indexOf('\r\n'); lineEnd >= 0; lineEnd = held.indexOf('\r\n')) {
      const words = held.toString('latin1', 0, lineEnd).split(' ');
      const isMessage = words[0] === 'PUB' || words[0] === 'HPUB';
      const end = lineEnd + 2 + (isMessage ? Number(words.at(-1)) + 2 : 0);
      if (end > held.length) break;
      const answer = isMessage && screen(words[1]);
      passed.push(answer ? messageTo(words[2], answer) : held.subarray(0, end));
      held = held.subarray(end);
    }
    return Buffer.concat(passed);
  };
}

function messageTo(subject, { status, body }) {
  const head = `NATS/1.0 ${status}\r\n\r\n`;
  return Buffer.from(`HPUB ${subject} ${head.length} ${head.length + body.length}\r\n${head}${body}\r\n`);
}
