// The limit of a server on `node:http`: it answers from memory, and checks, counts and logs nothing.
// A PUT sets what a GET of the same path gives: its body, and the headers in the JSON of `Reply-Headers`.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

const replies = new Map([["/-/ping", { headers: {}, body: "{}" }]]);

async function keep(request, response) {
  replies.set(request.url, { headers: JSON.parse(request.headers["reply-headers"]), body: await buffer(request) });
  response.end();
}

createServer((request, response) => {
  if (request.method === "PUT") return void keep(request, response);
  const { headers, body } = replies.get(request.url);
  response.writeHead(200, headers).end(body);
}).listen(Number(process.argv[2]), "127.0.0.1");
