// Runs p_pwm. Each line of script.txt has the clocks to run, m, advance and enable.
// Each line of the output has the clock of a change, the flags of the C player, and the gates.
module play;
    reg clk = 0, reset = 1, enable = 0;
    reg [31:0] advance = 0;
    reg [20:0] m = 0;
    wire [`GATES-1:0] gates;
    wire off_table;
    tri0 fallback;
    wire [3:0] flags = {fallback, 1'b0, off_table, 1'b0};
    integer script, clocks, now;

    p_pwm player (
`ifdef HAS_FALLBACK
        .fallback(fallback),
`endif
        .clk(clk), .reset(reset), .enable(enable), .advance(advance), .m(m), .gates(gates),
        .off_table(off_table)
    );

    always #1 clk = !clk;

    always @(gates, off_table, fallback) begin
        now = $time / 2;
        $strobe("%0d %0d %0d", now, flags, gates);
    end

    initial begin
        script = $fopen("script.txt", "r");
        #2 reset = 0;
        while ($fscanf(script, "%d %d %d %d", clocks, m, advance, enable) == 4) #(2 * clocks);
        $finish;
    end
endmodule
