#!/usr/bin/env node
import { greeting } from "acme.words";

console.log(greeting(process.argv[2] ?? "stranger"));
