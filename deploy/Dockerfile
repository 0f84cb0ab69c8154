# From the repository's root: docker build -f deploy/Dockerfile -t sweepjoin .
FROM node:20-slim AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
COPY scripts scripts
COPY cli cli
COPY client client
COPY coordinator coordinator
COPY worker worker
COPY formats formats
COPY geometry geometry
COPY shared shared
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:20-slim
WORKDIR /app
COPY package.json ./
COPY proto proto
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
# A volume that is mounted here gets this owner.
RUN install -d -o 1000 -g 1000 /spill
# The image's user "node", by number, which Kubernetes needs to see that it is not root.
USER 1000:1000
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
