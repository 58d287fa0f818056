# The server, with the client for S3. Its settings are ROOKERY_ variables, or a file that ROOKERY_CONFIG names.
FROM node:22-slim AS build
WORKDIR /opt/rookery
COPY . .
RUN npm ci --no-audit --no-fund
# Of what only the checks need, the client for S3 stays, at its locked version.
RUN npm pkg set "dependencies.@aws-sdk/client-s3=*" \
 && npm pkg delete devDependencies peerDependencies peerDependenciesMeta scripts \
 && npm prune --no-audit --no-fund --ignore-scripts

FROM node:22-slim
COPY --from=build /opt/rookery/package.json /opt/rookery/LICENSE /opt/rookery/
COPY --from=build /opt/rookery/node_modules /opt/rookery/node_modules
COPY --from=build /opt/rookery/dist /opt/rookery/dist
RUN ln -s /opt/rookery/dist/cli/main.js /usr/local/bin/rookery && install -d -o node -g node -m 700 /data
USER node
ENV ROOKERY_HOST=0.0.0.0 ROOKERY_DATA=/data
VOLUME /data
EXPOSE 4873
# With TLS or another port, give the container a check of its own.
HEALTHCHECK CMD ["node", "--eval", "fetch('http://127.0.0.1:4873/-/ready').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["rookery"]
CMD ["serve"]
