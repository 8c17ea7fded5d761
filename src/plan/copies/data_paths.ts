// Tells a mount that holds a database's files from a cache, a socket or a source folder, by its path in the container.

/** Where servers keep their data, for images that declare no volume. */
const WELL_KNOWN = new RegExp(`^(${
  [
    "/var/lib/postgresql(/.+)?",
    "/var/lib/(pgsql|mysql)(/data)?",
    "/var/lib/(cassandra|clickhouse|etcd|grafana|influxdb2?|mariadb|mongodb?|rabbitmq|redis|scylla|valkey)",
    "/var/lib/(kafka|neo4j|zookeeper)(/data)?",
    "/var/opt/mssql(/data)?",
    "/usr/share/(elasticsearch|opensearch)/data",
    "/home/postgres/pgdata(/data)?",
    "/opt/(couchdb/data|oracle/oradata)",
    "/bitnami/[^/]+(/data)?",
    "/cockroach/cockroach-data",
    "/qdrant/storage",
    "/(data|data/db|data/configdb|meili_data|pgdata|prometheus)",
  ].join("|")
})$`);

/** Images declare volumes for these too, as gradle does for its cache, and several writers do them no harm. */
const CACHE = /cache|\/(node_modules|\.(cargo|gradle|ivy2|m2|npm|nuget))(\/|$)/i;
const SCRATCH = /^\/(run|tmp|var\/(log|run|tmp))(\/|$)/i;

export interface DataClues {
  /** The paths that the image declares as volumes. */
  imageVolumes: string[];
  env: Record<string, string | null | undefined>;
}

/** `target` is the path of a writable mount in the container. */
export function isDataPath(target: string, { imageVolumes, env }: DataClues): boolean {
  const declared = imageVolumes.filter((path) => !isCachePath(path) && !SCRATCH.test(path)).concat(env.PGDATA || []);
  return WELL_KNOWN.test(withoutSlash(target)) || declared.some((path) => isWithin(path, target));
}

export function isCachePath(path: string): boolean {
  return CACHE.test(path);
}

/** Whether `path` is `folder` or lies below it. */
export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(`${withoutSlash(folder)}/`);
}

function withoutSlash(path: string): string {
  return path.replace(/\/+$/, "");
}
