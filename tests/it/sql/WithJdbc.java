import java.sql.*;
import java.time.Instant;
import java.util.*;

/** Queries a server on loopback whose store has the two readings of sql.rs. */
class WithJdbc {
    static void check(Object found, Object expected) {
        if (!Objects.equals(found, expected)) throw new AssertionError(found + " is not " + expected);
    }

    static List<String> column(ResultSet rows, String name) throws SQLException {
        List<String> cells = new ArrayList<>();
        while (rows.next()) cells.add(rows.getString(name));
        return cells;
    }

    public static void main(String[] args) throws SQLException {
        Connection db = DriverManager.getConnection("jdbc:postgresql://127.0.0.1:" + args[0] + "/groundwatch", "analyst", "");
        check(db.isValid(60), true);
        check(db.getTransactionIsolation(), Connection.TRANSACTION_READ_COMMITTED);

        Instant first = Instant.parse("2025-03-30T00:30:00Z");
        PreparedStatement query = db.prepareStatement("SELECT ts, resistance_ohm, soil_temp_c, local_day(ts) FROM grounding"
            + " WHERE node_id = ? AND ts <= ? AND resistance_ohm < ? AND local_day(ts) = ? LIMIT ?");
        check(query.getMetaData().getColumnTypeName(2), "float8");
        // From its fifth use the statement is prepared under a name, and its results come in binary.
        for (int use = 0; use < 8; use++) {
            query.setString(1, "007");
            query.setTimestamp(2, Timestamp.from(first));
            query.setDouble(3, 0.5);
            query.setDate(4, java.sql.Date.valueOf("2025-03-30"));
            query.setInt(5, 10);
            ResultSet rows = query.executeQuery();
            check(rows.next(), true);
            check(rows.getTimestamp("ts").toInstant(), first);
            check(rows.getDouble("resistance_ohm"), 0.1 + 0.2);
            check(rows.getObject("soil_temp_c"), null);
            check(rows.getDate("local_day").toString(), "2025-03-30");
            check(rows.next(), false);
        }

        DatabaseMetaData catalog = db.getMetaData();
        check(column(catalog.getTables(null, "public", "nodes", new String[] {"TABLE"}), "TABLE_NAME"), List.of("nodes"));
        check(column(catalog.getColumns(null, "public", "grounding", "%"), "TYPE_NAME").subList(0, 3),
            List.of("text", "timestamptz", "float8"));
        check(column(catalog.getSchemas(), "TABLE_SCHEM").contains("public"), true);

        check(column(catalog.getPrimaryKeys(null, "public", "grounding"), "COLUMN_NAME"), List.of("node_id", "ts"));
        check(column(catalog.getIndexInfo(null, "public", "nodes", false, false), "COLUMN_NAME"), List.of("node_id"));
        check(column(catalog.getImportedKeys(null, "public", "grounding"), "FK_NAME"), List.of());
        check(column(catalog.getExportedKeys(null, "public", "nodes"), "FK_NAME"), List.of());
        check(column(catalog.getTypeInfo(), "TYPE_NAME").containsAll(List.of("float8", "timestamptz", "_text")), true);

        // The driver sends local midnight with its offset, which is the day before in UTC.
        PreparedStatement ofDay = db.prepareStatement("SELECT count(*) FROM grounding WHERE ts::date = ? AND ts::date = ?");
        ofDay.setDate(1, java.sql.Date.valueOf("2025-03-30"));
        ofDay.setTimestamp(2, Timestamp.valueOf("2025-03-30 00:00:00"));
        check(column(ofDay.executeQuery(), "count"), List.of("2"));
        ResultSet endless = db.createStatement().executeQuery("SELECT '-inf'::float8, 'infinity'::timestamptz");
        endless.next();
        check(endless.getDouble(1), Double.NEGATIVE_INFINITY);
        check(endless.getObject(2, java.time.OffsetDateTime.class), java.time.OffsetDateTime.MAX);

        db.setAutoCommit(false);
        db.setReadOnly(true);
        Statement fetching = db.createStatement();
        fetching.setFetchSize(3000);
        check(column(fetching.executeQuery("SELECT value FROM range(9000)"), "value").size(), 9000);
        db.commit();
    }
}
