// Reads the BI guide's view through JDBC: prints each column's type, then the rows.
import java.sql.DriverManager;

public class ReadView {
    public static void main(String[] arguments) throws Exception {
        try (var connection = DriverManager.getConnection(arguments[0]);
                var rows = connection.prepareStatement(arguments[1]).executeQuery()) {
            var columns = rows.getMetaData();
            System.out.println(columns.getColumnClassName(1) + " " + columns.getColumnClassName(2));
            while (rows.next())
                System.out.println(rows.getInt(1) + " " + rows.getDouble(2));
        }
    }
}
