// Frameworks put variables with a certain prefix into what they build, and no turbo.json lists those.
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";

/** A peer is the framework of those who use the member. */
const FIELDS = ["dependencies", "devDependencies", "optionalDependencies"];

/** Nitro chooses its output by the host that these reveal. */
const NITRO =
  "NITRO_* SERVER_* AWS_APP_ID CF_PAGES CLEAVR FIREBASE_APP_HOSTING INPUT_AZURE_STATIC_WEB_APPS_API_TOKEN NETLIFY NOW_BUILDER RENDER STORMKIT ZEABUR";

/** Packages, and the variables of a member that depends on one of them. */
const FRAMEWORKS: readonly (readonly [packages: string, variables: string])[] = [
  ["astro", "PUBLIC_*"],
  ["blitz", "NEXT_PUBLIC_*"],
  ["expo", "EXPO_PUBLIC_*"],
  ["gatsby", "GATSBY_*"],
  ["next", "NEXT_PUBLIC_* NEXT_DEPLOYMENT_ID"],
  ["nitro nitro-nightly nitropack nitropack-nightly", NITRO],
  ["nuxt nuxt-edge nuxt3 nuxt3-edge", `NUXT_* LAUNCH_EDITOR ${NITRO}`],
  ["react-scripts react-dev-utils", "REACT_APP_*"],
  ["solid-start vite", "VITE_*"],
  ["@redwoodjs/core", "REDWOOD_ENV_*"],
  ["@remix-run/dev @remix-run/react @remix-run/serve", "REMIX_*"],
  ["@sanity/cli", "SANITY_STUDIO_*"],
  ["@sveltejs/kit", "VITE_* PUBLIC_*"],
  ["@vue/cli-service", "VUE_APP_* LAUNCH_EDITOR"],
];

const VARIABLES = new Map(
  FRAMEWORKS.flatMap(([packages, variables]) => packages.split(" ").map((name) => [name, variables.split(" ")])),
);

/** The variables of every framework that the manifest depends on. */
export function inferredVariables(manifest: JsonObject): string[] {
  const names = FIELDS.flatMap((field) => (isJsonObject(manifest[field]) ? Object.keys(manifest[field]) : []));
  const variables = names.flatMap((name) => VARIABLES.get(name) ?? []);
  if (names.includes("next") && process.env.VERCEL_SKEW_PROTECTION_ENABLED === "1") {
    variables.push("VERCEL_DEPLOYMENT_ID");
  }
  return [...new Set(variables)].sort();
}
