#!/usr/bin/env node
// Starts an express server, asks it for a greeting, prints that, and stops.
import { once } from "node:events";
import express from "express";

const app = express().post("/greetings", express.json(), (request, response) => {
  response.type("text").send(`Hello, ${request.body.name}!`);
});
const server = app.listen(0, "127.0.0.1");
await once(server, "listening");

const reply = await fetch(`http://127.0.0.1:${server.address().port}/greetings`, {
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ name: process.argv[2] ?? "stranger" }),
});
console.log(await reply.text());
server.close();
