import { greeting } from "acme.words";

export const banner = (name) => `*** ${greeting(name)} ***`;
